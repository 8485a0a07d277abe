# Checks by other people's programs. These are large installs, and so stay out of `make test`.

.PHONY: test-opencv test-openapi test-playground

test-opencv: ## hold calibrated cameras against OpenCV's projectPoints
test-openapi: ## hold /openapi.json against a public validator, from npm
test-playground: ## drive the playground in headless Chromium

test-playground: PACKAGES := browser
test-opencv: PACKAGES := opencv
test-openapi: PACKAGES = $(if $(shell command -v npx),,openapi)

test-opencv test-openapi test-playground: test-%:
	@scripts/deps build test $(PACKAGES)
	@+$(SUBMAKE) -s all
	@RASTERD=$(abspath $(BUILD)/rasterd) PYTHONPATH=tests/e2e /usr/bin/python3 -B tests/outside/test_$*.py
