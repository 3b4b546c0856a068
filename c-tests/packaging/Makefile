# A host that keeps Fe's source in a folder of its own, as docs/migrating.md shows.

FE = vendor/fe
CFLAGS += -I$(FE)/include

host: host.o $(FE)/build/libfe-kec.a
	$(CC) $^ -o $@

$(FE)/build/libfe-kec.a: FORCE
	$(MAKE) -C $(FE) libfe-kec GCSTACKSIZE=2048

.PHONY: FORCE
