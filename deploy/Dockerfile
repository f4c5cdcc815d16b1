# docker build -f deploy/Dockerfile -t sigdb .
FROM rust:1.95-slim-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends m4 make
WORKDIR /source
COPY . .
RUN cargo build --locked --release --features gmp

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o 10001 -g 10001 /var/lib/sigdb/databases
COPY --from=build /source/target/release/sigdb /usr/local/bin/
COPY LICENSE services/cli/demo/excerpts.fasta /usr/share/sigdb/
USER 10001:10001
ENTRYPOINT ["sigdb"]
