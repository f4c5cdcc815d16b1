# In place of rust:slim: a C compiler, and this machine's toolchain.
FROM stand-in.invalid/debian
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates gcc libc6-dev \
    && rm -rf /var/lib/apt/lists/*
COPY toolchain /usr/local
# Cargo reaches its registry as it does on this machine, which may be through a private cache.
COPY cargo /usr/local/cargo
ENV CARGO_HOME=/usr/local/cargo CARGO_HTTP_CAINFO=/usr/local/cargo/authorities.pem
