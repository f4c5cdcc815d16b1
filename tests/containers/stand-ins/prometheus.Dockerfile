# In place of prom/prometheus: it reads /etc/prometheus, keeps its data in /prometheus, runs as
# nobody, and has BusyBox's wget.
FROM stand-in.invalid/debian
RUN apt-get update && apt-get install -y --no-install-recommends busybox prometheus \
    && rm -rf /var/lib/apt/lists/* \
    && ln -s /bin/busybox /bin/wget \
    && install -d -o nobody -g nogroup /prometheus
VOLUME /prometheus
USER nobody
ENTRYPOINT ["prometheus"]
CMD ["--config.file=/etc/prometheus/prometheus.yml", "--storage.tsdb.path=/prometheus"]
