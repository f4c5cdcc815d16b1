# In place of rabbitmq: it reads /etc/rabbitmq/conf.d, logs to the console, and keeps its data in
# /var/lib/rabbitmq. As in that image, the server runs as the user rabbitmq, and all else as root.
FROM stand-in.invalid/debian
RUN apt-get update && apt-get install -y --no-install-recommends rabbitmq-server \
    && rm -rf /var/lib/apt/lists/* /var/lib/rabbitmq/.erlang.cookie \
    && install -d /etc/rabbitmq/conf.d \
    && echo 'log.console = true' >/etc/rabbitmq/conf.d/10-defaults.conf
# These come before Debian's wrappers, which send the log to a file.
ENV PATH=/usr/lib/rabbitmq/bin:$PATH HOME=/var/lib/rabbitmq LANG=C.UTF-8
VOLUME /var/lib/rabbitmq
CMD ["setpriv", "--reuid=rabbitmq", "--regid=rabbitmq", "--init-groups", "rabbitmq-server"]
