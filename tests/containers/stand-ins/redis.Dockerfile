# In place of redis: it keeps its data in /data, and runs as the user redis.
FROM stand-in.invalid/debian
RUN apt-get update && apt-get install -y --no-install-recommends redis-server redis-sentinel \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o redis -g redis /data
VOLUME /data
WORKDIR /data
USER redis
CMD ["redis-server"]
