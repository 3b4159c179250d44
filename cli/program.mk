# SPDX-License-Identifier: GPL-2.0
# Makes $(PROGRAM) of $(objects), for a Makefile that has set cppflags, cflags and libs.

$(PROGRAM): $(objects)
	$(CC) $(cflags) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(libs) $(LDLIBS)

$(BUILD)/%.o: $(top)/%.c
	@mkdir -p $(@D)
	$(CC) $(cppflags) $(CPPFLAGS) $(cflags) $(CFLAGS) -MMD -MP -c -o $@ $<

clean:
	$(RM) $(PROGRAM) $(objects) $(objects:.o=.d)

.PHONY: clean
.DELETE_ON_ERROR:

-include $(objects:.o=.d)
