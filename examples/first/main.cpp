#include <cstdio>

#include "settings.h"

import client;

int main() { std::printf("%d retries\n", retries(Settings{})); }
