#pragma once

#include <string>
#include <string_view>

// How the report names and colours things, wherever they appear.
namespace ghostnote {

/// The colour of a method, or of the frames from the source of that name.
std::string_view colour_of(std::string_view method);

/// A few words on what a method does. Empty if it is not known.
std::string_view meaning_of(std::string_view method);

/// A method's name for a reader who does not know the flags.
std::string label_of(std::string_view method);

/// Three significant digits, with no exponent.
std::string three_digits(double value);

}  // namespace ghostnote
