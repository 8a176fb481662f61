# Generates the example clients' stubs, with the commands that the examples give.
# shellcheck shell=bash

generate_python_client() {
  env -C examples/python python -m grpc_tools.protoc -I ../../proto \
    --python_out=. --pyi_out=. --grpc_python_out=. grantd/v1/scheduler.proto grantd/v1/control.proto
}

generate_go_client() {
  need_conda buf
  go -C examples/go generate
}
