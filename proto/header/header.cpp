#include "proto/header/header.hpp"
