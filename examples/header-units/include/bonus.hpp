#pragma once

#define BONUS 2
