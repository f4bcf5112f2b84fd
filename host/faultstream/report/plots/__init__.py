"""The plots. Sampling error is always blue, and fuzziness always amber."""
