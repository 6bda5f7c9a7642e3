# The server in a container. See docs/install.md.
FROM node:22-bookworm AS build
WORKDIR /molecule
COPY . .
RUN make build

FROM debian:bookworm-slim
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates curl tini \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 1000 --user-group --home-dir /data molecule \
 && install -d -o molecule -g molecule -m 0700 /data
COPY --from=build /molecule/dist/molecule /usr/local/bin/molecule

USER molecule
ENV MOLECULE_DATA_DIR=/data MOLECULE_HOST=0.0.0.0 MOLECULE_PROVISIONER=process
VOLUME /data
EXPOSE 8080
HEALTHCHECK --start-period=10s CMD curl -fsS --noproxy '*' -o /dev/null "$(cat /data/server-url)/ready"
# An agent's commands leave orphans, which process 1 must collect.
ENTRYPOINT ["tini", "--", "molecule"]
CMD ["serve"]
