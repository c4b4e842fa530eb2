// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The first name of Modulation, and of this header.
#include <gnuradio/pfeq/modulation.h>
