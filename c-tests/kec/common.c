#include "common.h"

kec_State *S;

static void finish(void) { kec_close(S); }

fe_Context *start(kec_Profile profile) {
  S = kec_open(256 * 1024, profile);
  CHECK(S && !atexit(finish));
  return kec_fe(S);
}

const char *run(const char *source) {
  static char text[512];
  fe_Object *value;
  if (kec_eval_string(S, source, &value)) {
    CHECK(fe_isnil(kec_fe(S), value));
    snprintf(text, sizeof text, "error: %s", kec_error(S));
  } else {
    CHECK_STR(kec_error(S), "");
    fe_tostring(kec_fe(S), value, text, sizeof text);
  }
  return text;
}
