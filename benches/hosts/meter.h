/* What a benchmark host needs from its machine: meter-linux.c or meter-board.c, which hold `main`. */
#ifndef METER_H
#define METER_H

/* The host's entry point. */
int bench_main(int argc, char **argv);

/* Callgrind counts from one of these to the other, and finds them by name. */
void meter_start(void);

/* Prints "NAME CHECKSUM CALLS READING". The reading is in nanoseconds on Linux, and in
 * instructions on the board. `calls` is the number of times that the thing measured was done. */
void meter_stop(const char *name, unsigned checksum, int calls);

#endif
