#pragma once

#include "oteg/cancellation.h"  // Declares Patience.
