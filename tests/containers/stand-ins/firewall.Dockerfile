# It stands in for nothing. The tests run it in another container's network, to drop packets there.
FROM stand-in.invalid/debian
RUN apt-get update && apt-get install -y --no-install-recommends iptables \
    && rm -rf /var/lib/apt/lists/*
ENTRYPOINT ["iptables-restore"]
