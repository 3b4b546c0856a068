/* The standard streams are macros, which differ from one C library to the next. See stdio.rs. */
#include <stdio.h>

FILE *felisp_stdout(void);
FILE *felisp_stderr(void);

FILE *felisp_stdout(void) { return stdout; }
FILE *felisp_stderr(void) { return stderr; }
