# OpenCV is a large install, so the comparison with it stays out of `make test`.

.PHONY: test-opencv

test-opencv: ## hold calibrated cameras against OpenCV's projectPoints
	@scripts/deps build test opencv
	@$(SUBMAKE) -s all
	@RASTERD=$(abspath $(BUILD)/rasterd) /usr/bin/python3 -B tests/opencv/test_projection.py
