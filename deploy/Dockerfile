# docker build -f deploy/Dockerfile -t sigdb .
ARG RUST_IMAGE=rust:1.95-slim-bookworm
ARG DEBIAN_IMAGE=debian:bookworm-slim

FROM $RUST_IMAGE AS build
RUN apt-get update && apt-get install -y --no-install-recommends m4 make rsync
WORKDIR /source
# The downloads and the last build stay in Docker's cache, so only crates that changed are compiled.
# Cargo goes by files' times, and would miss a change that is dated before the last build. So rsync
# compares the files' contents, and gives those that differ the present time.
RUN --mount=type=bind,target=/context \
    --mount=type=cache,id=sigdb-registry,target=/usr/local/cargo/registry,sharing=locked \
    --mount=type=cache,id=sigdb-source,target=/source,sharing=locked \
    rsync --recursive --links --checksum --delete --exclude=/target /context/ . \
    && cargo build --locked --release --features gmp \
    && cp target/release/sigdb /usr/local/bin/

FROM $DEBIAN_IMAGE
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o 10001 -g 10001 /var/lib/sigdb/audit /var/lib/sigdb/databases /var/lib/sigdb/querier
COPY --from=build /usr/local/bin/sigdb /usr/local/bin/
COPY LICENSE services/cli/demo/excerpts.fasta /usr/share/sigdb/
USER 10001:10001
ENTRYPOINT ["sigdb"]
