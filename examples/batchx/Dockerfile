FROM reprise-shell:1
COPY word-count.sh /word-count.sh
ENTRYPOINT ["sh", "/word-count.sh"]
LABEL io.batchx.manifest=10
COPY manifest.json /batchx/manifest/manifest.json
