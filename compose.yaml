# docker compose up -d
# docker compose exec molecule molecule open
services:
  molecule:
    build: .
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["data:/data"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s

volumes:
  data:
