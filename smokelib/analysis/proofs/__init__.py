"""What holds from every start?"""
