# Builds the stand-ins in OUT. OUT/modules then holds the only SoapySDR modules that the bench loads.
OUT ?= ../../target/tmp/stand-ins

WARNINGS = -Wall -Wextra -Werror
CFLAGS = -O3 -fassociative-math -fno-signed-zeros -fno-trapping-math -fPIC -pthread $(WARNINGS)
CXXFLAGS = -std=c++17 -O2 -fPIC -pthread $(WARNINGS)
INSTALLED = $(firstword $(wildcard $(shell pkg-config --variable=libdir SoapySDR)/SoapySDR/modules*))

OTHER_C := $(wildcard ../../benches/*.c ../../tests/pagerd/radios/*.c)

.PHONY: all lint
all: $(OUT)/libusb-radios.so $(addprefix $(OUT)/modules/,libstandin.so libHackRFSupport.so libLMS7Support.so librtlsdrSupport.so)

lint:
	clang-format --style=file:.clang-format --dry-run --Werror *.c *.h *.cpp $(OTHER_C)
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability *.c *.cpp $(OTHER_C)

$(OUT)/modules:
	mkdir -p $@

$(OUT)/air.o: air.c air.h | $(OUT)/modules
	$(CC) $(CFLAGS) -c air.c -o $@

$(OUT)/libusb-radios.so: hackrf.c rtlsdr.c lime_usb.c lime_board.c lime_board.h $(OUT)/air.o
	$(CC) $(CFLAGS) -shared $(filter-out %.h,$^) $(shell pkg-config --cflags libusb-1.0) -lm -o $@

$(OUT)/modules/libstandin.so: module.cpp $(OUT)/air.o
	$(CXX) $(CXXFLAGS) -shared $^ $(shell pkg-config --cflags --libs SoapySDR) -o $@

$(OUT)/modules/%Support.so: | $(OUT)/modules
	@test -e $(INSTALLED)/$(@F) || { echo "install the SoapySDR modules hackrf, lms7 and rtlsdr" >&2; exit 1; }
	ln -sf $(INSTALLED)/$(@F) $@
