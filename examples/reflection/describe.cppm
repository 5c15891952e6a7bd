module;

#include <meta>
#include <stdio.h>

export module describe;

// A member with the annotation [[=secret]] is not printed.
export struct Secret {};
export inline constexpr Secret secret;

// Prints the name and value of each member of a struct of integers.
export template <class T> void print(const T& object) {
  constexpr auto access = std::meta::access_context::current();
  static constexpr auto members = std::define_static_array(std::meta::nonstatic_data_members_of(^^T, access));

  template for (constexpr std::meta::info member : members) {
    if constexpr (std::meta::annotations_of_with_type(member, ^^Secret).empty()) {
      printf("%s=%d\n", std::meta::identifier_of(member).data(), object.[:member:]);
    }
  }
}
