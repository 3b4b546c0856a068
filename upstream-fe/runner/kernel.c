/* The table through which the runner calls the kernel under test. */
#include "runner.h"

Kernel kernel;

void kernel_link(AnyFunction (*find)(void *udata, const char *name), void *udata) {
#define X(name) kernel.fe_##name = (__typeof__(kernel.fe_##name))find(udata, "fe_" #name);
  KERNEL_BASE(X) KERNEL_OPTIONAL(X) X(collect)
#undef X
#define X(field, name) kernel.field = (__typeof__(kernel.field))find(udata, name);
  X(from_double, "fe_number_2025") X(to_double, "fe_tonumber_2025") X(set_loader, "fe_set_loader")
#undef X
}
