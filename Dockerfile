# The image holds the program and the libraries that it loads: no shell, and no package manager.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
COPY scripts/deps scripts/deps.txt scripts/
RUN scripts/deps build
COPY . .
RUN make -s -j"$(nproc)" build/rasterd && scripts/image-root build/rasterd /image

FROM scratch
COPY --from=build /image/root/ /
COPY --from=build --chown=65532:65532 /image/state/ /var/lib/
USER 65532:65532
ENV PATH=/usr/bin RASTERD_HOST=0.0.0.0
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=2s CMD ["/usr/bin/rasterd", "health"]
ENTRYPOINT ["/usr/bin/rasterd"]
CMD ["serve"]
