# From the top of the repository: docker build -f deploy/Dockerfile -t grantd:0.1.0 .
FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
COPY --from=build /src/target/release/grantd /usr/local/bin/grantd
USER 65532:65532
ENV GRANTD_LISTEN=0.0.0.0:50051 GRANTD_METRICS_LISTEN=0.0.0.0:9464
# glibc would keep a heap for each thread, and each would grow to its own peak.
ENV MALLOC_ARENA_MAX=2
EXPOSE 50051 9464
ENTRYPOINT ["grantd"]
CMD ["serve"]
