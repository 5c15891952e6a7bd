project('answer', 'cpp', default_options: ['cpp_std=c++20'])
executable('app', 'main.cpp', 'answer.cppm')
