apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: grantd

resources:
  - namespace.yaml
  - shards.yaml
  - router.yaml

images:
  - name: grantd
    newName: grantd # Where you pushed the image of deploy/Dockerfile.
    newTag: 0.1.0

configMapGenerator:
  - name: shards
    # A new name would restart every shard. Each reloads its own file instead.
    options: { disableNameSuffixHash: true }
    files:
      - shards/grantd-0.toml
      - shards/grantd-1.toml
  - name: router
    files:
      - haproxy.cfg
      - channels.map
