version: v2
inputs:
  - directory: ../../proto
managed:
  enabled: true
  override:
    - file_option: go_package
      value: example/client/grantdv1
plugins:
  - local: [go, tool, protoc-gen-go]
    out: .
    opt: module=example/client
  - local: [go, tool, protoc-gen-go-grpc]
    out: .
    opt: module=example/client
