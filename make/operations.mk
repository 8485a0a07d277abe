# Checks of the daemon as a service, which are too slow or need too much for `make test`.

OPERATIONS = RASTERD=$(BUILD)/rasterd PYTHONPATH=tests/e2e /usr/bin/python3 -B

.PHONY: load soak deploy-test image-test

load: $(BUILD)/rasterd ## a load test with curl; takes URL, SCENE, REQUESTS and PARALLEL
	@scripts/deps run
	@RASTERD=$< tests/load/load

soak: $(BUILD)/rasterd ## minutes of overload and oversized requests; ARGS="-k WORD" picks some
	@scripts/deps test
	$(OPERATIONS) tests/load/soak.py -v $(ARGS)

# Unpacked and not installed: in some releases it comes with Prometheus, which Debian would start.
$(BUILD)/tools/usr/bin/promtool:
	mkdir -p $(BUILD)/tools && cd $(BUILD)/tools && \
	    { apt-get -qq download promtool 2>/dev/null || apt-get -qq download prometheus; } && \
	    dpkg-deb --extract prom*.deb . && rm prom*.deb

deploy-test: $(BUILD)/rasterd ## three replicas behind HAProxy, and promtool on the metrics
	@scripts/deps test deploy
	@command -v promtool >/dev/null || $(MAKE) -s $(BUILD)/tools/usr/bin/promtool
	PATH="$$PATH:$(abspath $(BUILD))/tools/usr/bin" $(OPERATIONS) tests/load/deployment.py -v

image-test: ## build the container image, and render through it
	@scripts/deps test
	$(OPERATIONS) tests/load/image.py -v
