/* Linked beside main.c and a library built with RECORD=1, this takes the trace. A real board would send
 * it to a serial port or to flash. Under QEMU it goes to a file, by semihosting. */
#include <fcntl.h>
#include <unistd.h>

#include "fe_trace.h"

void fe_trace_sink(const void *bytes, size_t count) {
  static int file = -1;
  if (file < 0) file = open("firmware.fetrace", O_WRONLY | O_CREAT | O_TRUNC, 0666);
  write(file, bytes, count);
}
