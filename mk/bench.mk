# The benchmarks (docs/performance.md). REFERENCE= adds a kernel to compare with, as for diff.

## For bench: the library to measure, fe or fe-kec
LIBRARY = fe
## For bench: the parts to run
PARTS = criterion speed scaling arena
## For bench: where the chart goes
CHART = $(BUILD)/speed.svg

.PHONY: bench

bench: lib$(LIBRARY) ## Measure speed and memory, beside Lua and the kernel in REFERENCE=
	@FE_LIBRARY='$(BUILD)/lib$(LIBRARY).so' FE_REFERENCE='$(REFERENCE)' FE_BENCH='$(PARTS)' FE_CHART='$(CHART)' \
	  $(cargo) bench --quiet --bench kernels
