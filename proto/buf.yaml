version: v2
lint:
  use: [STANDARD]
breaking:
  # Against released.binpb. At each release, from this folder:
  #   buf build --exclude-source-info --output released.binpb
  use: [FILE]
