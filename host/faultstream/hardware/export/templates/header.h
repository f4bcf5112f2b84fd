{% set P = module | upper %}
/* Made by Faultstream {{ version }} from circuit {{ digest }}. See {{ module }}.md. */
#ifndef {{ P }}_H
#define {{ P }}_H

#include <stdint.h>

#define {{ P }}_ID 0x{{ digest[:8] }}u
#define {{ P }}_BLOCK_SAMPLES {{ length }}u
#define {{ P }}_MOST_BLOCKS_IN_A_SPAN {{ most_blocks_in_a_span }}u
#define {{ P }}_PARAMETERS {{ parameters | length }}
#define {{ P }}_SETS {{ sets | length }}
#define {{ P }}_COUNTS {{ counts | length }}

/* Addresses in the parameter memory */
{% for name in parameters %}
#define {{ P }}_PARAMETER_{{ name }} {{ loop.index0 }} /* {{ widths[loop.index0] }} bits */
{% endfor %}

/* Places in a row of counts */
{% for name in counts %}
#define {{ P }}_COUNT_{{ name }} {{ loop.index0 }}
{% endfor %}
{% if parameters and sets %}

static const char *const {{ module }}_set_labels[{{ P }}_SETS] = {
{% for label in sets %}
    {{ label | c_string }},
{% endfor %}
};

/* Each parameter's bits 31:0, 63:32 and 64 */
static const uint32_t {{ module }}_parameters[{{ P }}_SETS][{{ P }}_PARAMETERS][3] = {
{% for values in sets.values() %}
    {
    {% for value in values %}
        {0x{{ (value % 2**32) | hex(8) }}u, 0x{{ (value // 2**32 % 2**32) | hex(8) }}u, {{ value // 2**64 }}u}, /* {{ parameters[loop.index0] }} */
    {% endfor %}
    },
{% endfor %}
};
{% endif %}
{% if wrapper %}

/* Byte offsets of the registers */
{% for register in registers %}
#define {{ P }}_REG_{{ register.name }} 0x{{ register.offset | hex(2) }} /* {{ register.meaning }} */
{% endfor %}

{% for flag in flags %}
#define {{ P }}_STATUS_{{ flag.name }} {{ flag.value }}u
{% endfor %}
{% endif %}

#endif
