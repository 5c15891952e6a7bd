#pragma once

struct Settings {
#ifdef WITH_LOG
  int log_level = 0;
#endif
  int retries = 3;
};
