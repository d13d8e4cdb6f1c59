from tools.manual.diagrams import draw_all

draw_all()
