#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace oteg {

// The first kMaxTitleWords distinct words of a title, which is UTF-8. Latin, Greek and Cyrillic
// capitals are lowered. In scripts that have no spaces, each pair of characters counts as a word.
// No locale or library takes part, so that every replica finds the same words.
std::vector<std::string> WordsOf(std::string_view title);

}  // namespace oteg
