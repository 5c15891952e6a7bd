module;
#include "settings.h"
export module client;

export int retries(const Settings& settings) { return settings.retries; }
