# From the root of the checkout: docker build -f deploy/Dockerfile -t availd .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/availd \
    && /opt/availd/bin/pip install --no-cache-dir -c /source/constraints.txt '/source[postgres]'

FROM python:3.11-slim-bookworm
RUN groupadd --gid 19735 availd \
    && useradd --uid 19735 --gid availd --no-create-home --shell /usr/sbin/nologin availd \
    && install -d -o availd -g availd /var/lib/availd
COPY --from=build /opt/availd /opt/availd
ENV PATH=/opt/availd/bin:$PATH \
    AVAILD_STORAGE=/var/lib/availd/availd.db \
    AVAILD_SPOOL=/var/lib/availd/spool.db \
    XDG_CACHE_HOME=/var/lib/availd/cache \
    AVAILD_RELOAD_SOCKET=/var/lib/availd/reload
USER 19735:19735
VOLUME /var/lib/availd
EXPOSE 19735
# A connection needs no credentials, so this also holds with TLS and passwords.
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import socket; socket.create_connection(('127.0.0.1', 19735), 5)"]
ENTRYPOINT ["availd"]
CMD ["run", "/etc/availd/availd.yaml", "--listen", "0.0.0.0:19735"]
