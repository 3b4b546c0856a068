/* The object layout, as a host that reads raw cells declares it. */
#ifndef CELL_H
#define CELL_H

#include "runner.h"

typedef union {
  fe_Object *object;
  float number;
  unsigned char bytes[sizeof(void *)];
} Word;

typedef struct {
  Word car, cdr;
} Cell;

enum { CELL_ATOM = 1, CELL_MARK = 2, CELL_CHUNK = sizeof(void *) - 1, CELL_BOOLEAN = FE_TPTR + 1 };

static inline Cell *cell(fe_Object *obj) { return (Cell *)(void *)obj; }
static inline fe_Object *cell_car(fe_Object *obj) { return cell(obj)->car.object; }
static inline fe_Object *cell_cdr(fe_Object *obj) { return cell(obj)->cdr.object; }

static inline int cell_type(fe_Object *obj) {
  unsigned char tag = cell(obj)->car.bytes[0];
  return tag & CELL_ATOM ? kernel.types[tag >> 2] : FE_TPAIR;
}

#endif
