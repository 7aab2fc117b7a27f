"""An OpenADR 3.1 server that customers' devices poll."""
