# Checks of the daemon as a service, which are too slow or need too much for `make test`.

OPERATIONS = RASTERD=$(BUILD)/rasterd PYTHONPATH=tests/e2e /usr/bin/python3 -B

.PHONY: load soak deploy-test image-test

# Takes URL, SCENE, REQUESTS and PARALLEL: see the script.
load: $(BUILD)/rasterd
	@scripts/deps run
	@RASTERD=$< tests/load/load

# SOAK=Soak.test_NAME runs one part.
soak: $(BUILD)/rasterd
	@scripts/deps test
	$(OPERATIONS) tests/load/soak.py -v $(SOAK)

deploy-test: $(BUILD)/rasterd
	@scripts/deps test deploy
	$(OPERATIONS) tests/load/deployment.py -v

image-test:
	@scripts/deps test
	BUILD=$(BUILD) $(OPERATIONS) tests/load/image.py -v
