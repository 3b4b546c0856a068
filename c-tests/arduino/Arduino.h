// As much of Arduino as the example sketch needs, for a board under QEMU. The loop runs once.
#include <stdio.h>

void setup();
void loop();

static struct {
  void begin(long) {}
  void println(const char *text) { puts(text); }
} Serial;

static void delay(long) {}

int main() {
  setup();
  loop();
}
