// Streams datagrams to grantd, and prints each grant as it arrives.
//
// From this folder, with buf installed:
//
//	go generate
//	go run . [HOST:PORT [CHANNEL]]
package main

//go:generate buf generate

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	pb "example/client/grantdv1"
)

func main() {
	flag.Parse()
	if err := run(cmp.Or(flag.Arg(0), "127.0.0.1:50051"), cmp.Or(flag.Arg(1), "default")); err != nil {
		log.Fatal(err)
	}
}

func run(address, channel string) error {
	connection, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer connection.Close()

	// The channel goes in a header, where a proxy can route on it.
	ctx := metadata.AppendToOutgoingContext(context.Background(), "grantd-channel", channel)
	stream, err := pb.NewSchedulerServiceClient(connection).Schedule(ctx)
	if err != nil {
		return err
	}
	// Read while sending: the daemon stops reading from a client that leaves its answers unread.
	go send(stream)
	return receive(stream)
}

func send(stream pb.SchedulerService_ScheduleClient) {
	// After a half-close the daemon answers all that waits, then ends with OK.
	defer stream.CloseSend()
	for id := uint32(1); id <= 100; id++ {
		datagram := &pb.Datagram{Id: uint64(id), Size: &pb.Datagram_Bytes{Bytes: 30 * id}, Sid: 1 + id%4}
		if stream.Send(&pb.ScheduleRequest{Datagrams: []*pb.Datagram{datagram}}) != nil {
			return // Recv reports the cause.
		}
	}
}

func receive(stream pb.SchedulerService_ScheduleClient) error {
	granted, rejected := 0, 0
	for {
		response, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			fmt.Printf("%d granted, %d rejected\n", granted, rejected)
			return nil
		}
		if err != nil {
			return err
		}
		// A datagram ends with a grant marked Last, or with a rejection.
		for _, grant := range response.Grants {
			fmt.Printf("datagram %d: send %d bytes at minislot %d\n", grant.Id, grant.PayloadBytes, grant.Start)
			if grant.Last {
				granted++
			}
		}
		for _, rejection := range response.Rejections {
			fmt.Printf("datagram %d: %s\n", rejection.Id, rejection.Detail)
			rejected++
		}
	}
}
