/* What the tests of libkec share. */
#ifndef COMMON_H
#define COMMON_H

#include <setjmp.h>
#include <string.h>

#include "../support/check.h"
#include "fe_ext.h"
#include "kec.h"

/* The interpreter of the test that is running. It is closed when the test ends. */
extern kec_State *S;

fe_Context *start(kec_Profile profile);

/* The last value of `source` as it prints, or "error: " and the message. */
const char *run(const char *source);

#endif
