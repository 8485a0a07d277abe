# docker compose -f deploy/compose.yaml up --build
# HAProxy on 127.0.0.1:8080, before three replicas that share their assets.
name: rasterd

x-replica: &replica
  build: ..
  environment:
    RASTERD_ASSET_DIR: /var/lib/rasterd
    RASTERD_TOKEN: ${RASTERD_TOKEN:-}
  volumes:
    - assets:/var/lib/rasterd
  mem_limit: 2g
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than --timeout, so that accepted requests finish.
  stop_grace_period: 40s
  restart: unless-stopped

services:
  replica1: *replica
  replica2: *replica
  replica3: *replica
  proxy:
    image: haproxy:2.8
    environment:
      FRONT: ":8080"
      REPLICA_1: replica1:8080
      REPLICA_2: replica2:8080
      REPLICA_3: replica3:8080
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    ports:
      - "127.0.0.1:8080:8080"
    depends_on: [replica1, replica2, replica3]
    restart: unless-stopped

volumes:
  assets:
