# Builds the C libraries into build/. `make help` lists the targets and settings.

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SUFFIXES:

include mk/settings.mk
include mk/toolchain.mk
include mk/products.mk
include mk/build.mk
include mk/link.mk
include mk/headers.mk
include mk/host-header.mk
include mk/test.mk
include mk/diff.mk
include mk/edition.mk
include mk/kec.mk
include mk/bench.mk
include mk/cross.mk
include mk/record.mk
include mk/elsewhere.mk
include mk/size.mk
include mk/counts.mk
include mk/install.mk
include mk/dist.mk

.PHONY: all demo clean help

all: $(LIBRARIES:%=lib%) $(COMMAND_FILES) ## Build every library and command

demo: $(BUILD)/demo$(EXE) ## Link a small C host and run a script on it
	$(call run,$<,examples/demo.fe)

$(BUILD)/demo$(EXE): examples/demo.c $(BUILD)/libfe.a
	$(CC) $(HOST_CFLAGS) $^ $(PROGRAM_FLAGS) $(LDFLAGS) -o $@

clean: ## Remove the build folder
	rm -rf $(BUILD)

help: ## List the targets and settings
	@awk -F':.*## ' '/^[a-z-]+:.*## / { printf "make %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
	@printf 'make %-16s %s\n' $(foreach name,$(LIBRARIES),lib$(name) 'Build that library alone')
	@echo
	@awk '/^## / { about = substr($$0, 4); getline; printf "%-21s %s\n", $$1 "=" $$3, about }' $(MAKEFILE_LIST)
