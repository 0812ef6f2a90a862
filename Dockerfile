# docker build -t oteg .      (before Docker 23, with DOCKER_BUILDKIT=1)
# docker run -e OTEG_API_KEY=... -p 50051:50051 -p 8080:8080 -v oteg:/var/lib/oteg oteg
ARG BASE=debian:13-slim

FROM ${BASE} AS build
WORKDIR /src
COPY scripts/install-packages scripts/
RUN scripts/install-packages build && apt-get install -y -qq --no-install-recommends dpkg-dev file
COPY . .
RUN --mount=type=cache,target=/ccache \
    CCACHE_DIR=/ccache scripts/build && cpack --config build/CPackConfig.cmake -B /dist

# The package brings the shared libraries and the time zones; its own headers and archives go.
# The authorities are for TLS to NATS and in the oteg command.
FROM ${BASE} AS runtime
RUN --mount=type=bind,from=build,source=/dist,target=/dist \
    apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
       /dist/oteg_*.deb ca-certificates \
    && rm -rf /var/lib/apt/lists/* /usr/include/oteg /usr/lib/liboteg_* /usr/lib/*/liboteg_* \
    && useradd --system --uid 10001 --user-group oteg \
    && install -d -o oteg -g oteg /var/lib/oteg
USER 10001:10001
ENV OTEG_LISTEN=0.0.0.0:50051 OTEG_HTTP_LISTEN=0.0.0.0:8080 OTEG_DATA_DIR=/var/lib/oteg
VOLUME /var/lib/oteg
EXPOSE 50051 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["oteg", "--retry-for", "0s", "health"]
ENTRYPOINT ["oteg-server"]

FROM runtime AS smoke
COPY deploy/smoke /smoke
RUN /smoke

# The default target.
FROM runtime
