/* From reset to main on a Cortex-M4F. Newlib's I/O reaches the debugger or QEMU by semihosting. */
#include <stdint.h>
#include <string.h>
#include <unistd.h>

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)

extern char data_start[], data_end[], data_image[], bss_start[], bss_end[], stack_top[];
void initialise_monitor_handles(void);
int main(void);

void reset(void) {
  COPROCESSOR_ACCESS |= 0xFu << 20; /* Switches the FPU on. */
  __asm__ volatile("dsb\n isb");
  memcpy(data_start, data_image, (size_t)(data_end - data_start));
  memset(bss_start, 0, (size_t)(bss_end - bss_start));
  initialise_monitor_handles();
  _exit(main());
}

static void fault(void) {
  static const char message[] = "hard fault\n";
  write(STDERR_FILENO, message, sizeof message - 1);
  _exit(3);
}

__attribute__((used, section(".vectors"))) static const struct {
  void *initial_stack;
  void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, reset, fault, fault};
